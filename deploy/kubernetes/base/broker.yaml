apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: broker
  labels: &labels
    app.kubernetes.io/name: millrace
    app.kubernetes.io/component: broker
spec:
  serviceName: brokers
  replicas: 3
  ordinals: { start: 1 }
  # All start together, since a partition may need any of them, and one that cannot start must not hold up the rest.
  podManagementPolicy: Parallel
  # With Parallel, Kubernetes' own rolling update would stop a broker while another is unready. Run ../roll.js.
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
          image: millrace
          args: [broker]
          env:
            - name: MILLRACE_BROKER_ID
              valueFrom: { fieldRef: { fieldPath: "metadata.labels['apps.kubernetes.io/pod-index']" } }
            - name: NAMESPACE
              valueFrom: { fieldRef: { fieldPath: metadata.namespace } }
            - name: MILLRACE_ADVERTISED_LISTENERS
              value: CLIENTS://broker-$(MILLRACE_BROKER_ID).brokers.$(NAMESPACE).svc:9092
          ports:
            - { name: kafka, containerPort: 9092 }
            - { name: rpc, containerPort: 9090 }
          # No memory limit, because the page cache would count against it.
          resources:
            requests: { cpu: 500m, memory: 1Gi }
          volumeMounts:
            - { name: data, mountPath: /var/lib/millrace }
  volumeClaimTemplates:
    - metadata: { name: data }
      spec:
        accessModes: [ReadWriteOnce]
        resources: { requests: { storage: 50Gi } }
---
# Gives each broker its name.
apiVersion: v1
kind: Service
metadata:
  name: brokers
spec:
  clusterIP: None
  # A broker that is still catching up may already lead some partitions.
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/component: broker }
  ports:
    - { name: kafka, port: 9092, targetPort: kafka }
---
# The bootstrap address.
apiVersion: v1
kind: Service
metadata:
  name: kafka
spec:
  selector: { app.kubernetes.io/component: broker }
  ports:
    - { name: kafka, port: 9092, targetPort: kafka }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: broker
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/component: broker }
