# Gives the cluster an S3 bucket. Edit settings.env and access.yaml, and add this to your overlay:
#
#   components: [../object-store]
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - access.yaml

configMapGenerator:
  - name: settings
    behavior: merge
    envs: [settings.env]

patches:
  - path: broker.yaml
