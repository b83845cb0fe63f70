#!/usr/bin/python3
"""Keeps two SR Policies to one router that share no link, for as long as it runs.

    controller.py unix:///var/lib/segue/segued.sock 192.0.2.4

The router computes the paths and keeps them current. This prints them when they change.
docs/controller-api.md says how to generate the segue package that it imports.
"""

import signal
import sys
import time

import grpc
from google.protobuf.duration_pb2 import Duration
from segue.v1 import owner_pb2, owner_pb2_grpc, path_pb2, path_pb2_grpc, policy_pb2, policy_pb2_grpc

OWNER = "python"
LEASE = Duration(seconds=30)  # after which a dead controller's policies go


def policy(name, color, endpoint, **constraints):
    path = policy_pb2.CandidatePath(dynamic=policy_pb2.DynamicPath(**constraints))
    return policy_pb2.Policy(name=name, color=color, endpoint=endpoint, candidate_paths=[path])


def describe(status):
    if not status.next_hops:
        return f"{status.policy.name} is down: {status.reason}"
    return f"{status.policy.name} leaves by {', '.join(hop.interface for hop in status.next_hops)}"


def main(target, endpoint):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell ignores it for what it starts in the background
    channel = grpc.insecure_channel(target)
    paths, policies = path_pb2_grpc.PathServiceStub(channel), policy_pb2_grpc.PolicyServiceStub(channel)
    wanted = [policy("main", 1, endpoint), policy("spare", 2, endpoint, disjoint=policy_pb2.Disjointness(color=1))]
    shown = None
    try:
        while True:
            # Putting a policy again changes nothing, and renews its lease.
            paths.UpdatePaths(path_pb2.UpdatePathsRequest(owner=OWNER, lease=LEASE, put_policies=wanted), timeout=10)
            reply = policies.ListPolicies(policy_pb2.ListPoliciesRequest(owner=OWNER), timeout=10)
            now = "; ".join(describe(status) for status in reply.policies)
            if now != shown:
                print(now, flush=True)
                shown = now
            time.sleep(1)
    except KeyboardInterrupt:
        owner_pb2_grpc.OwnerServiceStub(channel).DeleteOwner(owner_pb2.DeleteOwnerRequest(owner=OWNER), timeout=10)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except grpc.RpcError as error:
        sys.exit(f"controller.py: {error.details()}")
