apiVersion: apps/v1
kind: Deployment
metadata:
  name: amlhub-api
spec:
  replicas: 2
  selector:
    matchLabels: { app.kubernetes.io/name: amlhub, app.kubernetes.io/component: api }
  template:
    metadata:
      labels: { app.kubernetes.io/name: amlhub, app.kubernetes.io/component: api }
    spec:
      terminationGracePeriodSeconds: 90 # requests under way get 30 seconds
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: api
          image: aml-hub:0.1.0
          args: [api, --host, 0.0.0.0, --port, "8000"]
          envFrom:
            - secretRef: { name: amlhub }
          ports:
            - { name: http, containerPort: 8000 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe: # it does not ask Postgres, whose outage a restart would not mend
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          lifecycle:
            preStop: # time for the Service to stop sending requests here
              exec: { command: [sleep, "5"] }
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
---
apiVersion: v1
kind: Service
metadata:
  name: amlhub
spec:
  selector: { app.kubernetes.io/name: amlhub, app.kubernetes.io/component: api }
  ports:
    - { name: http, port: 80, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: amlhub-api
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: amlhub, app.kubernetes.io/component: api }
