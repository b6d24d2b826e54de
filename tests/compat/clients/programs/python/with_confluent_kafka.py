"""The commands of ../../client.ts, through confluent-kafka."""

import select
import sys

from confluent_kafka import Consumer, ConsumerGroupTopicPartitions, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, AlterConfigOpType, ConfigEntry, ConfigResource, NewPartitions, NewTopic

bootstrap, command, topic, *arguments = sys.argv[1:]
common = {"bootstrap.servers": bootstrap}


def create():
    admin = AdminClient(common)
    admin.create_topics([NewTopic(topic, 2, 3)])[topic].result()
    admin.create_partitions([NewPartitions(topic, 4)])[topic].result()
    entry = ConfigEntry("retention.ms", "86400000", incremental_operation=AlterConfigOpType.SET)
    resource = ConfigResource("topic", topic, incremental_configs=[entry])
    admin.incremental_alter_configs([resource])[resource].result()


def produce(codec, *values):
    def on_delivery(error, _message):
        if error:
            raise KafkaException(error)

    producer = Producer({**common, "compression.type": codec, "enable.idempotence": True})
    for index, value in enumerate(values):
        producer.produce(topic, value, partition=index % 4, on_delivery=on_delivery)
    producer.flush()


def transact():
    producer = Producer({**common, "transactional.id": topic})
    upstream = Consumer({**common, "group.id": f"{topic}-upstream"})
    producer.init_transactions()
    for value, offset, end in [("committed", 1, producer.commit_transaction), ("aborted", 2, producer.abort_transaction)]:
        producer.begin_transaction()
        producer.produce(topic, value, partition=0)
        producer.flush()
        producer.send_offsets_to_transaction([TopicPartition(topic, 0, offset)], upstream.consumer_group_metadata())
        end()
    upstream.close()


def consume(rack=""):
    consumer = Consumer({**common, "group.id": topic, "auto.offset.reset": "earliest", "heartbeat.interval.ms": 200, "client.rack": rack})
    consumer.subscribe([topic], on_assign=lambda _, assigned: print("assigned", *[one.partition for one in assigned]))
    while not select.select([sys.stdin], [], [], 0)[0]:
        message = consumer.poll(0.1)
        if message is not None:
            if message.error():
                raise KafkaException(message.error())
            print("record", message.value().decode())
    consumer.close()


def inspect():
    admin = AdminClient(common)
    resource = ConfigResource("topic", topic)
    offsets = admin.list_consumer_group_offsets([ConsumerGroupTopicPartitions(topic)])[topic].result()
    print("partitions", len(admin.list_topics(topic).topics[topic].partitions))
    print("retention", admin.describe_configs([resource])[resource].result()["retention.ms"].value)
    print("groups", *[group.group_id for group in admin.list_consumer_groups().result().valid])
    print("committed", sum(one.offset for one in offsets.topic_partitions))


def delete():
    admin = AdminClient(common)
    admin.delete_consumer_groups([topic])[topic].result()
    admin.delete_topics([topic])[topic].result()


globals()[command](*arguments)
