apiVersion: apps/v1
kind: Deployment
metadata:
  name: coordinator
  labels: &labels
    app.kubernetes.io/name: millrace
    app.kubernetes.io/component: coordinator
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
          args: [coordinator]
          env:
            # Node would give the heap only half of the pod, which is less than the coordinator.*.max.bytes add up to.
            - { name: NODE_OPTIONS, value: --max-semi-space-size=2 --max-old-space-size=768 }
          ports:
            - { name: rpc, containerPort: 9090 }
          resources:
            requests: { cpu: 100m, memory: 256Mi }
            limits: { memory: 1Gi }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: coordinator
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/component: coordinator }
