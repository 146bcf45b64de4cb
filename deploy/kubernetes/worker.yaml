# It serves no port, so it has no probe. If one hangs, its leases run out and another takes its work.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: amlhub-worker
spec:
  replicas: 2
  selector:
    matchLabels: { app.kubernetes.io/name: amlhub, app.kubernetes.io/component: worker }
  template:
    metadata:
      labels: { app.kubernetes.io/name: amlhub, app.kubernetes.io/component: worker }
    spec:
      terminationGracePeriodSeconds: 90 # keep it well above your longest timeout_seconds
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: worker
          image: aml-hub:0.1.0
          args: [worker]
          envFrom:
            - secretRef: { name: amlhub }
          resources:
            requests: { cpu: 500m, memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/amlhub, readOnly: true }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: config, configMap: { name: amlhub } }
        - { name: tmp, emptyDir: {} }
