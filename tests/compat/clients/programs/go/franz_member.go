package main

import (
	"context"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

// The member of ../../group-members.ts. The default balancer is cooperative.
func (f withFranz) member(ctx context.Context, protocol string) {
	report := func(kind string, partition int32, offset int64) {
		fmt.Println(time.Now().UnixMicro(), kind, partition, offset)
	}
	reporting := func(kind string) func(context.Context, *kgo.Client, map[string][]int32) {
		return func(_ context.Context, client *kgo.Client, changed map[string][]int32) {
			if kind == "revoked" {
				check(client.CommitUncommittedOffsets(background))
			}
			for _, partition := range changed[f.topic] {
				report(kind, partition, -1)
			}
		}
	}
	options := []kgo.Opt{
		kgo.ConsumerGroup(f.topic), kgo.ConsumeTopics(f.topic), kgo.BlockRebalanceOnPoll(),
		kgo.HeartbeatInterval(200 * time.Millisecond), kgo.FetchMaxWait(500 * time.Millisecond),
		kgo.OnPartitionsAssigned(reporting("gained")), kgo.OnPartitionsRevoked(reporting("revoked")), kgo.OnPartitionsLost(reporting("lost")),
	}
	if protocol == "consumer" {
		options = append(options, kgo.ServerSideBalancer())
	}
	client := f.client(options...)
	defer client.CloseAllowingRebalance()
	for ctx.Err() == nil {
		fetches := client.PollFetches(ctx)
		if ctx.Err() == nil {
			check(fetches.Err())
		}
		fetches.EachRecord(func(record *kgo.Record) { report("read", record.Partition, record.Offset) })
		client.AllowRebalance()
	}
}
