apiVersion: v1
kind: Namespace
metadata:
  name: millrace-staging
  labels:
    pod-security.kubernetes.io/enforce: restricted
