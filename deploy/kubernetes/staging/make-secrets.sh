#!/usr/bin/env bash
# Makes this overlay's certificates and passwords in ./secrets, which git ignores. It needs openssl.
# Run it again to renew the certificates, which last a year. The authority and the passwords are kept.
set -euo pipefail
umask 077
cd "$(dirname "$0")"
namespace=$(sed -n 's/^namespace: *//p' kustomization.yaml)
[[ $namespace =~ ^[a-z0-9-]+$ ]] || { echo "kustomization.yaml needs a line such as: namespace: millrace-staging" >&2; exit 1; }
mkdir -p secrets
cd secrets

new_key() { openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -pkeyopt ec_param_enc:named_curve; }

make_authority() {
  new_key >ca.key
  openssl req -new -key ca.key -subj "/CN=Millrace $namespace" |
    openssl x509 -req -signkey ca.key -sha256 -days 3650 -out ca.crt -extfile <(
      printf '%s\n' basicConstraints=critical,CA:TRUE keyUsage=critical,keyCertSign subjectKeyIdentifier=hash
    )
}

# Writes NAME.pem, which holds a key and its certificate.
make_certificate() { # NAME USES DNS_NAME...
  local name=$1 uses=$2 hosts
  hosts=$(printf 'DNS:%s,' "${@:3}")
  new_key >"$name.new"
  certificate=$(
    openssl req -new -key "$name.new" -subj "/CN=Millrace $name" |
      openssl x509 -req -CA ca.crt -CAkey ca.key -set_serial "0x$(openssl rand -hex 16)" -sha256 -days 365 -extfile <(
        printf '%s\n' "subjectAltName=${hosts%,}" "extendedKeyUsage=$uses" authorityKeyIdentifier=keyid
      )
  )
  echo "$certificate" >>"$name.new"
  mv "$name.new" "$name.pem"
}

[[ -s ca.crt ]] || make_authority
[[ -s ca.key ]] || { echo "secrets/ca.key is missing. Restore it, or remove ca.crt to make a new authority." >&2; exit 1; }

make_certificate service serverAuth,clientAuth service.millrace.internal

# localhost is for kubectl port-forward.
names=("*.brokers.$namespace.svc" localhost)
for service in kafka gateway; do
  names+=("$service" "$service.$namespace" "$service.$namespace.svc" "$service.$namespace.svc.cluster.local")
done
make_certificate server serverAuth "${names[@]}"

for file in admin-password zookeeper-password; do
  [[ -s $file ]] || openssl rand -hex 24 | tr -d '\n' >"$file"
done
echo "Made $PWD. Give clients ca.crt, and keep a private copy of the whole folder."
