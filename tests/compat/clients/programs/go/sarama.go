package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/IBM/sarama"
)

type withSarama struct{ target }

func saramaConfig() *sarama.Config {
	config := sarama.NewConfig()
	config.Producer.Return.Successes = true
	config.Producer.Partitioner = sarama.NewManualPartitioner
	config.Consumer.Offsets.Initial = sarama.OffsetOldest
	config.Consumer.IsolationLevel = sarama.ReadCommitted
	config.Consumer.Group.Heartbeat.Interval = 200 * time.Millisecond
	return config
}

func (s withSarama) admin() sarama.ClusterAdmin {
	return must(sarama.NewClusterAdmin(s.brokers, saramaConfig()))
}

func (s withSarama) create() {
	admin, retention := s.admin(), "86400000"
	check(admin.CreateTopic(s.topic, &sarama.TopicDetail{NumPartitions: 2, ReplicationFactor: 3}, false))
	check(admin.CreatePartitions(s.topic, 4, nil, false))
	check(admin.AlterConfig(sarama.TopicResource, s.topic, map[string]*string{"retention.ms": &retention}, false))
}

func (s withSarama) produce(codec string, values []string) {
	config := saramaConfig()
	check(config.Producer.Compression.UnmarshalText([]byte(codec)))
	var messages []*sarama.ProducerMessage
	for index, value := range values {
		messages = append(messages, &sarama.ProducerMessage{Topic: s.topic, Partition: int32(index % 4), Value: sarama.StringEncoder(value)})
	}
	check(must(sarama.NewSyncProducer(s.brokers, config)).SendMessages(messages))
}

func (s withSarama) transact() {
	config := saramaConfig()
	config.Producer.Idempotent = true
	config.Producer.RequiredAcks = sarama.WaitForAll
	config.Producer.Transaction.ID = s.topic
	config.Net.MaxOpenRequests = 1
	producer := must(sarama.NewSyncProducer(s.brokers, config))
	write := func(value string, offset int64) {
		check(producer.BeginTxn())
		check(producer.SendMessages([]*sarama.ProducerMessage{{Topic: s.topic, Value: sarama.StringEncoder(value)}}))
		check(producer.AddOffsetsToTxn(map[string][]*sarama.PartitionOffsetMetadata{s.topic: {{Offset: offset}}}, s.topic+"-upstream"))
	}
	write("committed", 1)
	check(producer.CommitTxn())
	write("aborted", 2)
	check(producer.AbortTxn())
}

func (s withSarama) consume(ctx context.Context) {
	config := saramaConfig()
	config.RackID = rack()
	group := must(sarama.NewConsumerGroup(s.brokers, s.topic, config))
	for ctx.Err() == nil {
		if err := group.Consume(ctx, []string{s.topic}, s); ctx.Err() == nil {
			check(err)
		}
	}
	check(group.Close())
}

func (s withSarama) Setup(session sarama.ConsumerGroupSession) error {
	printList("assigned", session.Claims()[s.topic])
	return nil
}

func (withSarama) Cleanup(sarama.ConsumerGroupSession) error { return nil }

func (withSarama) ConsumeClaim(session sarama.ConsumerGroupSession, claim sarama.ConsumerGroupClaim) error {
	for message := range claim.Messages() {
		session.MarkMessage(message, "")
		fmt.Println("record", string(message.Value))
	}
	return nil
}

func (s withSarama) inspect() {
	admin := s.admin()
	fmt.Println("partitions", len(must(admin.DescribeTopics([]string{s.topic}))[0].Partitions))
	resource := sarama.ConfigResource{Type: sarama.TopicResource, Name: s.topic, ConfigNames: []string{"retention.ms"}}
	fmt.Println("retention", must(admin.DescribeConfig(resource))[0].Value)
	printList("groups", slices.Collect(maps.Keys(must(admin.ListConsumerGroups()))))
	var sum int64
	for _, block := range must(admin.ListConsumerGroupOffsets(s.topic, nil)).Blocks[s.topic] {
		sum += block.Offset
	}
	fmt.Println("committed", sum)
}

func (s withSarama) delete() {
	admin := s.admin()
	check(admin.DeleteConsumerGroup(s.topic))
	check(admin.DeleteTopic(s.topic))
}
