"""The commands of ../../client.ts, through kafka-python."""

import select
import sys

from kafka import ConsumerRebalanceListener, KafkaAdminClient, KafkaConsumer, KafkaProducer, OffsetAndMetadata, TopicPartition
from kafka.admin import ConfigResource

bootstrap, command, topic, *arguments = sys.argv[1:]


def create():
    admin = KafkaAdminClient(bootstrap_servers=bootstrap)
    admin.create_topics({topic: {"num_partitions": 2, "replication_factor": 3}}, wait_for_metadata=True)
    admin.create_partitions({topic: 4})
    admin.alter_configs([ConfigResource("topic", topic, {"retention.ms": "86400000"})])
    admin.close()


def produce(codec, *values):
    producer = KafkaProducer(bootstrap_servers=bootstrap, compression_type=codec)
    for sent in [producer.send(topic, value.encode(), partition=index % 4) for index, value in enumerate(values)]:
        sent.get()
    producer.close()


def transact():
    producer = KafkaProducer(bootstrap_servers=bootstrap, transactional_id=topic)
    producer.init_transactions()
    for value, offset, end in [(b"committed", 1, producer.commit_transaction), (b"aborted", 2, producer.abort_transaction)]:
        producer.begin_transaction()
        producer.send(topic, value, partition=0).get()
        producer.send_offsets_to_transaction({TopicPartition(topic, 0): OffsetAndMetadata(offset, "", -1)}, f"{topic}-upstream")
        end()
    producer.close()


class Announcer(ConsumerRebalanceListener):
    def on_partitions_revoked(self, revoked):
        pass

    def on_partitions_assigned(self, assigned):
        print("assigned", *[one.partition for one in assigned])


def consume(rack=""):
    consumer = KafkaConsumer(
        bootstrap_servers=bootstrap,
        group_id=topic,
        auto_offset_reset="earliest",
        isolation_level="read_committed",
        heartbeat_interval_ms=200,
        client_rack=rack,
    )
    consumer.subscribe([topic], listener=Announcer())
    while not select.select([sys.stdin], [], [], 0)[0]:
        for messages in consumer.poll(timeout_ms=500).values():
            for message in messages:
                print("record", message.value.decode())
    consumer.close()


def inspect():
    admin = KafkaAdminClient(bootstrap_servers=bootstrap)
    print("partitions", len(admin.describe_topics([topic])[0]["partitions"]))
    print("retention", admin.describe_configs([ConfigResource("topic", topic)])["topic"][topic]["retention.ms"]["value"])
    print("groups", *[group["group_id"] for group in admin.list_groups()])
    print("committed", sum(one.offset for one in admin.list_group_offsets(topic)[topic].values()))
    admin.close()


def delete():
    admin = KafkaAdminClient(bootstrap_servers=bootstrap)
    admin.delete_groups([topic])
    admin.delete_topics([topic])
    admin.close()


globals()[command](*arguments)
