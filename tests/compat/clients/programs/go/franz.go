package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
)

type withFranz struct{ target }

var background = context.Background()

func (f withFranz) client(options ...kgo.Opt) *kgo.Client {
	return must(kgo.NewClient(append(f.common(), options...)...))
}

func (f withFranz) common() []kgo.Opt {
	return []kgo.Opt{kgo.SeedBrokers(f.brokers...), kgo.DefaultProduceTopic(f.topic), kgo.RecordPartitioner(kgo.ManualPartitioner())}
}

func (f withFranz) create() {
	admin := kadm.NewClient(f.client())
	must(admin.CreateTopic(background, 2, 3, nil, f.topic))
	check(must(admin.UpdatePartitions(background, 4, f.topic)).Error())
	change := []kadm.AlterConfig{{Name: "retention.ms", Value: kadm.StringPtr("86400000")}}
	check(must(admin.AlterTopicConfigs(background, change, f.topic))[0].Err)
}

func (f withFranz) produce(codec string, values []string) {
	codecs := map[string]kgo.CompressionCodec{
		"gzip": kgo.GzipCompression(), "snappy": kgo.SnappyCompression(), "lz4": kgo.Lz4Compression(), "zstd": kgo.ZstdCompression(),
	}
	var records []*kgo.Record
	for index, value := range values {
		records = append(records, &kgo.Record{Partition: int32(index % 4), Value: []byte(value)})
	}
	check(f.client(kgo.ProducerBatchCompression(codecs[codec])).ProduceSync(background, records...).FirstErr())
}

// franz-go commits only offsets that it has consumed, so each transaction reads one record first.
func (f withFranz) transact() {
	session := must(kgo.NewGroupTransactSession(append(f.common(),
		kgo.TransactionalID(f.topic), kgo.ConsumerGroup(f.topic+"-upstream"), kgo.ConsumeTopics(f.topic), kgo.FetchMaxWait(100*time.Millisecond),
	)...))
	defer session.Close()
	session.Client().PauseFetchPartitions(map[string][]int32{f.topic: {1, 2, 3}})
	for _, value := range []string{"committed", "aborted"} {
		check(session.PollRecords(background, 1).Err())
		check(session.Begin())
		check(session.ProduceSync(background, kgo.StringRecord(value)).FirstErr())
		must(session.End(background, value == "committed"))
	}
}

func (f withFranz) consume(ctx context.Context) {
	owned := map[int32]bool{}
	client := f.client(
		kgo.ConsumerGroup(f.topic), kgo.ConsumeTopics(f.topic), kgo.FetchIsolationLevel(kgo.ReadCommitted()),
		kgo.HeartbeatInterval(200*time.Millisecond), kgo.FetchMaxWait(500*time.Millisecond), kgo.Rack(rack()),
		// Its default assignor is cooperative, so these give changes only.
		kgo.OnPartitionsAssigned(func(_ context.Context, _ *kgo.Client, added map[string][]int32) {
			for _, partition := range added[f.topic] {
				owned[partition] = true
			}
			printList("assigned", slices.Collect(maps.Keys(owned)))
		}),
		kgo.OnPartitionsRevoked(func(_ context.Context, client *kgo.Client, removed map[string][]int32) {
			check(client.CommitUncommittedOffsets(background))
			for _, partition := range removed[f.topic] {
				delete(owned, partition)
			}
		}),
	)
	defer client.Close()
	for fetches := client.PollFetches(ctx); ctx.Err() == nil; fetches = client.PollFetches(ctx) {
		check(fetches.Err())
		fetches.EachRecord(func(record *kgo.Record) { fmt.Println("record", string(record.Value)) })
	}
}

func (f withFranz) inspect() {
	admin := kadm.NewClient(f.client())
	fmt.Println("partitions", len(must(admin.ListTopics(background, f.topic))[f.topic].Partitions))
	for _, config := range must(admin.DescribeTopicConfigs(background, f.topic))[0].Configs {
		if config.Key == "retention.ms" {
			fmt.Println("retention", config.MaybeValue())
		}
	}
	printList("groups", must(admin.ListGroups(background)).Groups())
	var sum int64
	must(admin.FetchOffsets(background, f.topic)).Each(func(one kadm.OffsetResponse) { sum += one.At })
	fmt.Println("committed", sum)
}

func (f withFranz) delete() {
	admin := kadm.NewClient(f.client())
	check(must(admin.DeleteGroup(background, f.topic)).Err)
	check(must(admin.DeleteTopic(background, f.topic)).Err)
}
