import forge from "node-forge";

const { asn1, pki } = forge;

function toPem(label: string, value: forge.asn1.Asn1): string {
  return forge.pem.encode({ type: label, body: asn1.toDer(value).getBytes() });
}

/**
 * A store's keys and certificates as PEM text. Node's own reader cannot open a store that has no
 * key, and it would trust the authorities in a key store to vouch for clients.
 */
export function pkcs12ToPem(bytes: Buffer, password: string): string {
  const store = forge.pkcs12.pkcs12FromAsn1(asn1.fromDer(bytes.toString("binary")), password);
  return store.safeContents
    .flatMap(({ safeBags }) => safeBags)
    .map((bag) => {
      // The library parses RSA, and leaves other algorithms as ASN.1.
      if (bag.type === pki.oids.certBag)
        return toPem("CERTIFICATE", bag.cert ? pki.certificateToAsn1(bag.cert) : bag.asn1);
      return bag.key ? pki.privateKeyToPem(bag.key) : toPem("PRIVATE KEY", bag.asn1);
    })
    .join("");
}
