apiVersion: apps/v1
kind: Deployment
metadata:
  name: gateway
  labels: &labels
    app.kubernetes.io/name: millrace
    app.kubernetes.io/component: gateway
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels: *labels
  template:
    metadata:
      labels: *labels
    spec:
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector: { matchLabels: *labels }
      containers:
        - name: main
          image: millrace
          args: [gateway]
          env:
            - name: NAMESPACE
              valueFrom: { fieldRef: { fieldPath: metadata.namespace } }
            - name: MILLRACE_GATEWAY_ADVERTISED_HOST
              value: gateway.$(NAMESPACE).svc
            - name: MILLRACE_GATEWAY_ALLOWED_HOSTS
              value: gateway,gateway.$(NAMESPACE),gateway.$(NAMESPACE).svc.cluster.local
          ports:
            - { name: http, containerPort: 8082 }
            - { name: grpc, containerPort: 50051 }
          resources:
            requests: { cpu: 250m, memory: 384Mi }
            limits: { memory: 1Gi }
          # It serves on until the Service has stopped sending it callers.
          lifecycle:
            preStop: { sleep: { seconds: 5 } }
---
apiVersion: v1
kind: Service
metadata:
  name: gateway
spec:
  selector: { app.kubernetes.io/component: gateway }
  # A REST consumer instance lives in the gateway that made it.
  sessionAffinity: ClientIP
  ports:
    - { name: http, port: 8082, targetPort: http }
    - { name: grpc, port: 50051, targetPort: grpc }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: gateway
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/component: gateway }
