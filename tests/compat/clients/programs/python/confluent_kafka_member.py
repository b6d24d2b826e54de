"""The member of ../../group-members.ts, through confluent-kafka."""

import select
import sys
import time

from confluent_kafka import Consumer, KafkaException

bootstrap, _, topic, protocol = sys.argv[1:]
settings = {"bootstrap.servers": bootstrap, "group.id": topic, "group.protocol": protocol, "auto.offset.reset": "earliest"}
if protocol == "classic":
    # Its cooperative assignor puts data of its own in the assignments, and such a group cannot be converted.
    settings |= {"partition.assignment.strategy": "range", "heartbeat.interval.ms": 200}


def report(kind, partition, offset=-1):
    print(time.time_ns() // 1000, kind, partition, offset)


def reporting(kind):
    def callback(_consumer, partitions):
        for one in partitions:
            report(kind, one.partition)

    return callback


consumer = Consumer(settings)
consumer.subscribe([topic], on_assign=reporting("gained"), on_revoke=reporting("revoked"), on_lost=reporting("lost"))
while not select.select([sys.stdin], [], [], 0)[0]:
    message = consumer.poll(0.1)
    if message is not None:
        if message.error():
            raise KafkaException(message.error())
        report("read", message.partition(), message.offset())
consumer.close()
