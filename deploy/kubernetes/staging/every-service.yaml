# A patch for the pods of the four services.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    spec:
      containers:
        - name: main
          env:
            - name: MILLRACE_ZOOKEEPER_DIGEST_PASSWORD
              valueFrom: { secretKeyRef: { name: zookeeper-login, key: password } }
          volumeMounts:
            - { name: service-tls, mountPath: /etc/millrace/service-tls, readOnly: true }
      volumes:
        - name: service-tls
          secret: { secretName: service-tls, defaultMode: 288 } # 0440
