import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { type ClusterImage, type MetadataDelta, NO_CHANGES } from "@millrace/metadata";
import { MIN_ITERATIONS, type ScramMechanism, saltPassword } from "./scram/credential.ts";
import { planAlterScramCredentials } from "./scram/scram-admin.ts";

/** Applies a change as the next delta of the stream. */
export function changeImage(image: ClusterImage, change: Partial<MetadataDelta>): ClusterImage {
  image.apply({
    position: { controllerEpoch: 1, sequence: image.position.sequence + 1 },
    isSnapshot: false,
    clusterId: image.clusterId,
    controllerId: image.controllerId,
    ...NO_CHANGES,
    ...change,
  });
  return image;
}

export async function storePassword(
  image: ClusterImage,
  mechanism: ScramMechanism,
  name: string,
  password: string,
): Promise<void> {
  const salt = Buffer.from(`salt of ${name}`);
  const saltedPassword = await saltPassword(mechanism, password, salt, MIN_ITERATIONS);
  const upsertions = [{ name, mechanism: mechanism.type, iterations: MIN_ITERATIONS, salt, saltedPassword }];
  changeImage(image, { configs: planAlterScramCredentials(image, { deletions: [], upsertions }).configs });
}

export interface CertificateFiles {
  readonly key: string;
  readonly cert: string;
}

/** Makes a certificate for 127.0.0.1 with openssl. With no issuer, it is an authority. */
export function makeCertificate(
  folder: string,
  name: string,
  subject: string,
  issuer?: CertificateFiles,
  dnsName = "localhost",
): CertificateFiles {
  const files = { key: join(folder, `${name}.key`), cert: join(folder, `${name}.crt`) };
  const signing = issuer
    ? ["-CA", issuer.cert, "-CAkey", issuer.key, "-addext", "basicConstraints=CA:FALSE"]
    : [];
  const request = `req -x509 -utf8 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -addext subjectAltName=IP:127.0.0.1,DNS:${dnsName}`;
  execFileSync(
    "openssl",
    [...request.split(" "), "-subj", subject, "-keyout", files.key, "-out", files.cert, ...signing],
    { stdio: "pipe" },
  );
  return files;
}
