package server

import (
	"encoding/json"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
)

const (
	maxSubscribers = 64
	// A subscriber that falls this many events behind is dropped.
	eventBacklog = 1024
	// A sync can add thousands of blocks at once. Only this many of the last get an event.
	eventsPerChange = 128
	// An idle stream gets a comment this often, so that proxies do not time it out.
	keepAlive = 15 * time.Second
)

// Events counts a chain's changes and streams them to subscribers. The zero value is ready.
type Events struct {
	blocks, reorgs atomic.Uint64

	mu          sync.Mutex
	subscribers map[chan []byte]struct{}
}

// Publish sends a change to the subscribers. It never waits for them.
func (e *Events) Publish(c *chain.Chain, change chain.Change) error {
	e.blocks.Add(uint64(len(change.Added)))
	if change.Depth() > 0 {
		e.reorgs.Add(1)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if len(e.subscribers) == 0 {
		return nil
	}
	for _, entry := range change.Added[max(len(change.Added)-eventsPerChange, 0):] {
		summary, err := summarize(c, entry)
		if err != nil {
			return err
		}
		e.send(encodeEvent("block", summary))
	}
	if change.Depth() > 0 {
		e.send(encodeEvent("reorg", api.Reorg{
			Depth: change.Depth(), Fork: change.Fork.ID, ForkHeight: change.Fork.Header.Height,
			OldTip: change.OldTip.ID, Tip: change.Tip.ID, Height: change.Tip.Header.Height,
		}))
	}
	return nil
}

func encodeEvent[Data api.BlockSummary | api.Reorg](name string, data Data) []byte {
	text, _ := json.Marshal(data) // neither type can fail to marshal
	return fmt.Appendf(nil, "event: %s\ndata: %s\n\n", name, text)
}

func (e *Events) send(event []byte) {
	for subscriber := range e.subscribers {
		select {
		case subscriber <- event:
		default:
			delete(e.subscribers, subscriber)
			close(subscriber)
		}
	}
}

func (e *Events) subscribe(r *http.Request) (reply, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if len(e.subscribers) >= maxSubscribers {
		return nil, refusal(api.CodeBusy, "Close another stream or explorer tab.", "the node already has %d event streams", maxSubscribers)
	}
	if r.Method == http.MethodHead {
		return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { setStreamHeaders(w.Header()) }), nil
	}
	if e.subscribers == nil {
		e.subscribers = map[chan []byte]struct{}{}
	}
	subscriber := make(chan []byte, eventBacklog)
	e.subscribers[subscriber] = struct{}{}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		streamEvents(w, r, subscriber)
		e.mu.Lock()
		defer e.mu.Unlock()
		delete(e.subscribers, subscriber)
	}), nil
}

// setStreamHeaders also asks proxies to pass each event on at once. Otherwise
// nginx would buffer the stream, and so would a proxy that compresses it.
func setStreamHeaders(header http.Header) {
	header.Set("Content-Type", "text/event-stream")
	header.Set("Cache-Control", "no-store, no-transform")
	header.Set("X-Accel-Buffering", "no")
}

func streamEvents(w http.ResponseWriter, r *http.Request, events <-chan []byte) {
	setStreamHeaders(w.Header())
	control := http.NewResponseController(w)
	for text, open := []byte("retry: 1000\n\n"), true; open; {
		// The server's write timeout would end the stream, so each write gets a deadline of its own.
		if control.SetWriteDeadline(time.Now().Add(2*keepAlive)) != nil {
			return
		}
		if _, err := w.Write(text); err != nil || control.Flush() != nil {
			return
		}
		select {
		case text, open = <-events:
		case <-time.After(keepAlive):
			text = []byte(": still here\n\n")
		case <-r.Context().Done():
			return
		}
	}
}
