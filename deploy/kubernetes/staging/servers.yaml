# A patch for the pods that clients connect to.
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
            - { name: MILLRACE_SSL_KEYSTORE_LOCATION, value: /etc/millrace/server-tls/server.pem }
          volumeMounts:
            - { name: server-tls, mountPath: /etc/millrace/server-tls, readOnly: true }
      volumes:
        - name: server-tls
          secret: { secretName: server-tls, defaultMode: 288 } # 0440
