apiVersion: v1
kind: ServiceAccount
metadata:
  name: broker
  # For a role on EKS, name it here, or give this account a Pod Identity association.
  # annotations:
  #   eks.amazonaws.com/role-arn: arn:aws:iam::ACCOUNT:role/ROLE
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: object-store
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/component: broker }
  policyTypes: [Egress]
  egress:
    # S3, and STS for a role. A policy cannot name hosts, so add their address ranges if you know them.
    - ports: [{ port: 443 }]
    # The agent of EKS Pod Identity.
    - to: [{ ipBlock: { cidr: 169.254.170.23/32 } }]
      ports: [{ port: 80 }]
