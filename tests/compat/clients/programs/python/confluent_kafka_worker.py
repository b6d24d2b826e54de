"""The worker of ../../share-groups.test.ts, through confluent-kafka."""

import select
import sys

from confluent_kafka import AcknowledgeType, KafkaException, ShareConsumer

bootstrap, _, topic, mode = sys.argv[1:]
with ShareConsumer({"bootstrap.servers": bootstrap, "group.id": topic, "share.acknowledgement.mode": mode}) as consumer:
    consumer.subscribe([topic])
    while not select.select([sys.stdin], [], [], 0)[0]:
        for message in consumer.poll(0.1):
            if message.error():
                raise KafkaException(message.error())
            value = message.value().decode()
            print(value, message.delivery_count())
            if mode == "explicit":
                consumer.acknowledge(message, AcknowledgeType[value.split("-")[0]])
        if mode == "explicit":
            for failure in consumer.commit_sync().values():
                if failure is not None:
                    raise failure
