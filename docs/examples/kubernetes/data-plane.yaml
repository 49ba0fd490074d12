# It needs settings.yaml. It has not been run on a cluster.
apiVersion: apps/v1
kind: Deployment
metadata: { name: stripe-proxy-data-plane }
spec:
  replicas: 3
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels: { app: stripe-proxy-data-plane }
  template:
    metadata:
      labels: { app: stripe-proxy-data-plane }
    spec:
      # Longer than the shutdown delay and the drain timeout together.
      terminationGracePeriodSeconds: 45
      automountServiceAccountToken: false
      # Kubernetes would add STRIPE_PROXY_… variables for each Service, and that prefix is for settings.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app: stripe-proxy-data-plane }
      containers:
        - name: data-plane
          image: stripe-proxy
          args: [data-plane, --listen, ":9090", --metrics-listen, ":9464"]
          envFrom:
            - configMapRef: { name: stripe-proxy }
          ports:
            - { name: http, containerPort: 9090 }
            - { name: metrics, containerPort: 9464 }
          startupProbe:
            httpGet: { port: metrics, path: /healthz }
            periodSeconds: 1
            failureThreshold: 60
          readinessProbe:
            httpGet: { port: metrics, path: /readyz }
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            httpGet: { port: metrics, path: /healthz }
            timeoutSeconds: 5
          resources:
            requests: { cpu: 500m, memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            # The whole folder: a file that is mounted with subPath is never updated.
            - { name: secrets, mountPath: /etc/stripe-proxy, readOnly: true }
      volumes:
        - name: secrets
          # The mode is 0440.
          secret: { secretName: stripe-proxy, defaultMode: 288 }
---
apiVersion: v1
kind: Service
metadata: { name: stripe-proxy-data-plane }
spec:
  selector: { app: stripe-proxy-data-plane }
  ports:
    - { name: http, port: 9090, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: stripe-proxy-data-plane }
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: stripe-proxy-data-plane }
