package devnet

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/agnode/agnode/node/api"
)

// The wires run in virtual time here, so the figures are exact.
func TestAWireHasItsDelayAndBandwidth(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out, in wire
		socket, far := net.Pipe()
		near := newShapedConn(socket, &out, &in)
		defer near.Close()
		cross := func(from, to net.Conn, size int) time.Duration {
			sent, got, began := make([]byte, size), make([]byte, size), time.Now()
			_, _ = rand.NewChaCha8([32]byte{}).Read(sent) // never fails
			go from.Write(sent)                           //nolint:errcheck // the read below shows a failure
			if _, err := io.ReadFull(to, got); err != nil || !bytes.Equal(got, sent) {
				t.Fatalf("the data changed on its way: %v", err)
			}
			return time.Since(began)
		}
		expect := func(got, want time.Duration) {
			t.Helper()
			if got > want || got < want-timerSlack {
				t.Errorf("it took %v, want %v", got, want)
			}
		}
		expect(cross(near, far, 1<<20), 0)
		out.reshape(shape{delay: 400 * time.Millisecond, bandwidth: 2_000_000})
		in.reshape(shape{delay: 50 * time.Millisecond})
		expect(cross(near, far, 1_000_000), 4400*time.Millisecond)
		expect(cross(far, near, 1<<20), 50*time.Millisecond)

		// Lifting the delay releases data that is already on its way.
		in.reshape(shape{delay: time.Hour})
		time.AfterFunc(time.Second, func() { in.reshape(shape{}) })
		expect(cross(far, near, 100), time.Second)

		far.Close()
		if _, err := near.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
			t.Errorf("after the peer closed, a read gives %v", err)
		}
	})
}

// Only a lower bound is checked, which a busy machine cannot break.
func TestBlocksCrossTheSlowedLinksEvenAfterARevert(t *testing.T) {
	t.Parallel()
	d := start(t, Config{})
	must(d.Snapshot(d.ctx, "empty"))
	must(d.Client(0).SetLink(d.ctx, api.LinkRequest{Bandwidth: new(uint64(8_000_000))}))
	must(d.Client(0).SetLink(d.ctx, api.LinkRequest{Nodes: []int{2, 0}, Delay: new(uint64(300))}))
	links := must(d.Client(0).SetLink(d.ctx, api.LinkRequest{Nodes: []int{1, 2}, Delay: new(uint64(300)), Bandwidth: new(uint64(0))})).Links
	want := []api.Link{{Nodes: [2]int{0, 1}, Bandwidth: 8_000_000}, {Nodes: [2]int{0, 2}, Delay: 300, Bandwidth: 8_000_000}, {Nodes: [2]int{1, 2}, Delay: 300}}
	if !slices.Equal(links, want) {
		t.Fatalf("the links are %+v", links)
	}
	for _, miner := range []int{0, 2} {
		began := time.Now()
		if d.mine(miner, 1); time.Since(began) < 300*time.Millisecond {
			t.Errorf("a block from node %d reached every node in %v", miner, time.Since(began))
		}
		d.expect(nodeView{height: 1})
		must(d.Revert(d.ctx, "empty"))
	}
}
