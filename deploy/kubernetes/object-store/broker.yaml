apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: broker
spec:
  template:
    spec:
      serviceAccountName: broker
      containers:
        - name: main
          # Without a role: kubectl create secret generic object-store --from-literal id=... --from-literal secret=...
          env:
            - name: AWS_ACCESS_KEY_ID
              valueFrom: { secretKeyRef: { name: object-store, key: id, optional: true } }
            - name: AWS_SECRET_ACCESS_KEY
              valueFrom: { secretKeyRef: { name: object-store, key: secret, optional: true } }
