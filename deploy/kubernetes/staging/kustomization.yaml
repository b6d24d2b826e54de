# The base, secured: SCRAM over TLS for clients, ACLs, mutual TLS between services, and closed znodes.
# Run ./make-secrets.sh first.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: millrace-staging

resources:
  - namespace.yaml
  - ../base

images:
  # Add newName, with the place to which you pushed the image.
  - name: millrace
    newTag: 0.1.0

configMapGenerator:
  - name: settings
    behavior: merge
    envs: [settings.env]

secretGenerator:
  # These two keep their names, so a renewed certificate reaches running pods, which reload it.
  - name: service-tls
    files: [secrets/service.pem, secrets/ca.crt]
    options: { disableNameSuffixHash: true }
  - name: server-tls
    files: [secrets/server.pem]
    options: { disableNameSuffixHash: true }
  - name: zookeeper-login
    files: [password=secrets/zookeeper-password]
  - name: first-admin
    files: [password=secrets/admin-password]

patches:
  - path: every-service.yaml
    target:
      kind: Deployment|StatefulSet
      labelSelector: app.kubernetes.io/name=millrace
  - path: servers.yaml
    target:
      kind: Deployment|StatefulSet
      name: broker|gateway
  - path: controller.yaml
