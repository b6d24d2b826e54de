import { type Acl, aclKey, type ClusterImage } from "@millrace/metadata";
import type {
  CreateAclsRequest,
  CreateAclsResponse,
  DeleteAclsRequest,
  DeleteAclsResponse,
  DescribeAclsRequest,
  DescribeAclsResponse,
  Input,
} from "@millrace/protocol";
import { groupBy } from "@millrace/runtime";
import { invalid, NO_ERROR } from "../api-error.ts";
import { matchesFilter, validateAcl, validateFilter } from "./acl-filter.ts";

type AclSource = Pick<ClusterImage, "acls">;

/** Each filter is compared with every ACL, and repeats its matches in the reply. */
const MAX_FILTERS = 1000;
const MAX_MATCHES = 100_000;
/** Of the text of ACLs that an earlier filter of the request has matched. */
const MAX_REPEATED_CHARS = 16 * 1024 * 1024;

export function describeAcls(image: AclSource, filter: DescribeAclsRequest): Input<DescribeAclsResponse> {
  const error = validateFilter(filter);
  if (error !== undefined) return error;
  const matching = [...image.acls.values()].filter((acl) => matchesFilter(filter, acl));
  const byResource = groupBy(matching, (acl) => `${acl.resourceType} ${acl.patternType} ${acl.resourceName}`);
  const resources = [...byResource.values()].map((acls) => {
    const [{ resourceType, resourceName, patternType }] = acls;
    return { resourceType, resourceName, patternType, acls };
  });
  return { ...NO_ERROR, resources };
}

/** `added` holds only valid ACLs that do not exist yet. Send the response once they are stored. */
export function planCreateAcls(
  image: AclSource,
  request: CreateAclsRequest,
): { added: Acl[]; response: Input<CreateAclsResponse> } {
  const added = new Map<string, Acl>();
  const results = request.creations.map(({ resourcePatternType, ...rest }) => {
    const acl = { ...rest, patternType: resourcePatternType };
    const error = validateAcl(acl);
    if (error === undefined && !image.acls.has(aclKey(acl))) added.set(aclKey(acl), acl);
    return error ?? NO_ERROR;
  });
  return { added: [...added.values()], response: { results } };
}

export function planDeleteAcls(
  image: AclSource,
  request: DeleteAclsRequest,
): { removed: Acl[]; response: Input<DeleteAclsResponse> } {
  const acls = [...image.acls.values()];
  const removed = new Set<Acl>();
  let matchCount = 0;
  let repeatedChars = 0;
  const filterResults = request.filters.map((filter, index) => {
    if (index >= MAX_FILTERS) return invalid(`filters: one request takes at most ${MAX_FILTERS}.`);
    const error = validateFilter(filter);
    if (error !== undefined) return error;
    const matching = acls.filter((acl) => matchesFilter(filter, acl));
    if (matchCount + matching.length > MAX_MATCHES)
      return invalid(`filters: one request may match at most ${MAX_MATCHES} ACLs.`);
    let chars = repeatedChars;
    for (const acl of matching) {
      if (removed.has(acl)) chars += acl.resourceName.length + acl.principal.length + acl.host.length;
    }
    if (chars > MAX_REPEATED_CHARS) return invalid("filters: they match the same ACLs too often.");
    repeatedChars = chars;
    matchCount += matching.length;
    for (const acl of matching) removed.add(acl);
    return { ...NO_ERROR, matchingAcls: matching.map((acl) => ({ ...acl, ...NO_ERROR })) };
  });
  return { removed: [...removed], response: { filterResults } };
}
