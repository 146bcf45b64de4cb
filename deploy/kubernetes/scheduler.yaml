# One is enough, and two at once, as during a rollout, do no harm.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: amlhub-scheduler
spec:
  replicas: 1
  selector:
    matchLabels: { app.kubernetes.io/name: amlhub, app.kubernetes.io/component: scheduler }
  template:
    metadata:
      labels: { app.kubernetes.io/name: amlhub, app.kubernetes.io/component: scheduler }
    spec:
      terminationGracePeriodSeconds: 90
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: scheduler
          image: aml-hub:0.1.0
          args: [scheduler]
          envFrom:
            - secretRef: { name: amlhub }
          resources:
            requests: { cpu: 100m, memory: 256Mi }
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
