apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: zookeeper
  labels: &labels
    app.kubernetes.io/name: zookeeper
    app.kubernetes.io/component: zookeeper
spec:
  serviceName: zookeeper
  replicas: 3
  ordinals: { start: 1 }
  # No server is ready without a quorum, so they must start together.
  podManagementPolicy: Parallel
  # With Parallel, Kubernetes' own rolling update would stop a server while another is unready. Run ../roll.js.
  updateStrategy: { type: OnDelete }
  minReadySeconds: 10
  selector:
    matchLabels: *labels
  template:
    metadata:
      labels: *labels
    spec:
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector: { matchLabels: *labels }
      containers:
        - name: main
          image: zookeeper:3.9
          command: [bash, -c, 'echo "$SERVER_ID" >/data/myid && exec zkServer.sh start-foreground']
          env:
            - name: SERVER_ID
              valueFrom: { fieldRef: { fieldPath: "metadata.labels['apps.kubernetes.io/pod-index']" } }
            # A retry count of 0 means for ever. The short DNS caching follows peers that move.
            - name: JVMFLAGS
              value: -Xmx512m -Dzookeeper.electionPortBindRetry=0 -Dsun.net.inetaddr.ttl=5 -Dsun.net.inetaddr.negative.ttl=1
          ports:
            - { name: client, containerPort: 2181 }
            - { name: quorum, containerPort: 2888 }
            - { name: election, containerPort: 3888 }
          resources:
            requests: { cpu: 100m, memory: 768Mi }
            limits: { memory: 768Mi }
          startupProbe:
            tcpSocket: { port: client }
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            tcpSocket: { port: client }
            timeoutSeconds: 5
            failureThreshold: 6
          # A server has a mode only while it is part of a quorum.
          readinessProbe:
            exec:
              command: [bash, -c, "exec 3<>/dev/tcp/127.0.0.1/2181 && echo srvr >&3 && grep Mode: <&3"]
            periodSeconds: 5
            timeoutSeconds: 5
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: config, mountPath: /conf/zoo.cfg, subPath: zoo.cfg }
            - { name: scratch, mountPath: /tmp, subPath: tmp }
            - { name: scratch, mountPath: /logs, subPath: logs }
      volumes:
        - { name: config, configMap: { name: zookeeper } }
        - { name: scratch, emptyDir: {} }
  volumeClaimTemplates:
    - metadata: { name: data }
      spec:
        accessModes: [ReadWriteOnce]
        resources: { requests: { storage: 5Gi } }
---
apiVersion: v1
kind: Service
metadata:
  name: zookeeper
spec:
  clusterIP: None
  # The servers must find each other before any of them is ready.
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/component: zookeeper }
  ports:
    - { name: client, port: 2181, targetPort: client }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: zookeeper
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/component: zookeeper }
