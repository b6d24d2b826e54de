# Nothing comes in but what the policies below allow. Only the cluster's own pods and DNS can be reached.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: closed
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/part-of: millrace }
  policyTypes: [Ingress, Egress]
  egress:
    - to:
        - podSelector:
            matchLabels: { app.kubernetes.io/part-of: millrace }
    - ports:
        - { port: 53, protocol: UDP }
        - { port: 53, protocol: TCP }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: zookeeper
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: zookeeper }
  ingress:
    - from:
        - podSelector:
            matchLabels: { app.kubernetes.io/name: millrace }
      ports: [{ port: 2181 }]
    - from:
        - podSelector:
            matchLabels: { app.kubernetes.io/name: zookeeper }
      ports: [{ port: 2888 }, { port: 3888 }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: services
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: millrace }
  ingress:
    # Services learn whether a gateway lives by connecting to its gRPC port.
    - from:
        - podSelector:
            matchLabels: { app.kubernetes.io/name: millrace }
      ports: [{ port: 9090 }, { port: 50051 }]
    # Applications: kubectl label namespace NAME millrace/clients=true
    - from:
        - namespaceSelector:
            matchLabels: { millrace/clients: "true" }
      ports: [{ port: 9092 }, { port: 8082 }, { port: 50051 }]
    # Prometheus: kubectl label namespace NAME millrace/monitoring=true
    - from:
        - namespaceSelector:
            matchLabels: { millrace/monitoring: "true" }
      ports: [{ port: 9404 }]
