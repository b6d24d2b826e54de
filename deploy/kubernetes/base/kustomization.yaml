# A cluster with no authentication, guarded only by network policies. ../staging secures it.
# It needs Kubernetes 1.31, three nodes, and a namespace of its own.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - zookeeper.yaml
  - controller.yaml
  - broker.yaml
  - coordinator.yaml
  - gateway.yaml
  - network-policies.yaml

labels:
  - pairs:
      app.kubernetes.io/part-of: millrace
    includeTemplates: true

configMapGenerator:
  - name: settings
    envs: [settings.env]
  - name: zookeeper
    files: [zoo.cfg]

patches:
  - path: every-pod.yaml
    target:
      kind: Deployment|StatefulSet
  - path: every-service.yaml
    target:
      kind: Deployment|StatefulSet
      labelSelector: app.kubernetes.io/name=millrace
