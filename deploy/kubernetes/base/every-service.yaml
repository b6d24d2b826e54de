# A patch for the pods of the four services.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    metadata:
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9404"
    spec:
      containers:
        - name: main
          envFrom:
            - configMapRef: { name: settings }
          env:
            # Services reach each other by address, so no cached DNS answer delays a restarted pod.
            - name: MILLRACE_RPC_ADVERTISED_HOST
              valueFrom: { fieldRef: { fieldPath: status.podIP } }
            # This gives an id to the pods that have no ordinal.
            - name: MILLRACE_NODE_NAME
              valueFrom: { fieldRef: { fieldPath: metadata.name } }
            # Brokers and gateways use it. It is empty where Kubernetes does not copy the node's zone to the pod.
            - name: MILLRACE_BROKER_RACK
              valueFrom: { fieldRef: { fieldPath: "metadata.labels['topology.kubernetes.io/zone']" } }
          ports:
            - { name: health, containerPort: 9404 }
          # /healthz answers while logs are being recovered, so a long start is never cut short.
          startupProbe:
            httpGet: { path: /healthz, port: health }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: health }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: health }
            periodSeconds: 5
            timeoutSeconds: 5
