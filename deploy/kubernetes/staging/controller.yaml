# The controller creates this user while the cluster has none.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: controller
spec:
  template:
    spec:
      containers:
        - name: main
          env:
            - { name: MILLRACE_BOOTSTRAP_ADMIN_USERNAME, value: admin }
            - name: MILLRACE_BOOTSTRAP_ADMIN_PASSWORD
              valueFrom: { secretKeyRef: { name: first-admin, key: password } }
