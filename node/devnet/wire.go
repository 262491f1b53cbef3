package devnet

import (
	"bytes"
	"context"
	"net"
	"sync"
	"time"
)

const (
	maxChunk = 16 << 10
	// chunkTime is the longest that one chunk may take to send, so that a slow link delivers steadily.
	chunkTime = 20 * time.Millisecond
	// maxInFlight bounds the bytes that one direction of a connection holds back, as a TCP window does.
	maxInFlight = 8 << 20
	// timerSlack is how much lost time a busy wire makes up for, since timers fire late.
	timerSlack = 5 * time.Millisecond
)

// shape is how slow a wire is. The zero value does not slow it.
type shape struct {
	delay     time.Duration
	bandwidth uint64 // in bits a second, or 0 for no limit
}

func (s shape) timeToSend(size int) time.Duration {
	if s.bandwidth == 0 {
		return 0
	}
	return time.Duration(uint64(size) * 8 * uint64(time.Second) / s.bandwidth)
}

// wire is one direction of a link. Data first takes its turn to be sent, at the
// wire's bandwidth, and then travels for the wire's delay. Connections that
// share a wire share its bandwidth. The zero value is ready.
type wire struct {
	mu       sync.Mutex
	shape    shape
	idleAt   time.Time     // when all the data so far will have been sent
	reshaped chan struct{} // closes when the shape changes
}

func (w *wire) reshape(to shape) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.shape = to; w.reshaped != nil {
		close(w.reshaped)
		w.reshaped = nil
	}
}

func (w *wire) current() (shape, <-chan struct{}) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.reshaped == nil {
		w.reshaped = make(chan struct{})
	}
	return w.shape, w.reshaped
}

// reserve books the wire for some bytes, and returns when they will have been sent.
func (w *wire) reserve(size int) time.Time {
	w.mu.Lock()
	defer w.mu.Unlock()
	if earliest := time.Now().Add(-timerSlack); w.idleAt.Before(earliest) {
		w.idleAt = earliest
	}
	w.idleAt = w.idleAt.Add(w.shape.timeToSend(size))
	return w.idleAt
}

// shapedConn is the near end of a pipe whose far end is copied to and from a
// socket, through two wires. The pipe provides the deadlines.
type shapedConn struct {
	net.Conn
	socket net.Conn
	hangUp func()
}

func newShapedConn(socket net.Conn, out, in *wire) net.Conn {
	near, far := net.Pipe()
	ctx, cancel := context.WithCancel(context.Background())
	hangUp := func() {
		cancel()
		socket.Close()
		far.Close()
	}
	for _, f := range []*flight{newFlight(out, far, socket), newFlight(in, socket, far)} {
		go f.send(ctx)
		go func() {
			defer hangUp()
			f.deliver(ctx)
		}()
	}
	return shapedConn{Conn: near, socket: socket, hangUp: hangUp}
}

func (c shapedConn) LocalAddr() net.Addr  { return c.socket.LocalAddr() }
func (c shapedConn) RemoteAddr() net.Addr { return c.socket.RemoteAddr() }

// Close drops the data that is still on its way, as the reset that libp2p closes sockets with does.
func (c shapedConn) Close() error {
	c.hangUp()
	return c.Conn.Close()
}

// flight is the data of one connection that is travelling along one wire.
type flight struct {
	wire              *wire
	from, to          net.Conn
	queued, delivered chan struct{} // each wakes the other goroutine

	mu     sync.Mutex
	chunks []chunk
	size   int
}

// chunk is a run of bytes. One with none marks the end of the connection.
type chunk struct {
	data []byte
	sent time.Time
}

func newFlight(w *wire, from, to net.Conn) *flight {
	return &flight{wire: w, from: from, to: to, queued: make(chan struct{}, 1), delivered: make(chan struct{}, 1)}
}

// send reads no faster than the wire's bandwidth, which slows the writer down in turn.
func (f *flight) send(ctx context.Context) {
	defer func() { f.push(chunk{sent: time.Now()}) }()
	for buffer := make([]byte, maxChunk); ; {
		size := maxChunk
		if shape, _ := f.wire.current(); shape.bandwidth != 0 {
			size = int(min(shape.bandwidth/8/uint64(time.Second/chunkTime), maxChunk))
		}
		n, err := f.from.Read(buffer[:size])
		if n > 0 {
			read := time.Now()
			sent := f.wire.reserve(n)
			inFlight := f.push(chunk{bytes.Clone(buffer[:n]), latest(sent, read)})
			if !awaitTime(ctx, sent, nil) {
				return
			}
			for ; inFlight > maxInFlight; inFlight = f.inFlight() {
				select {
				case <-f.delivered:
				case <-ctx.Done():
					return
				}
			}
		}
		if err != nil {
			return
		}
	}
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// deliver writes each chunk once it has travelled for the wire's present delay.
func (f *flight) deliver(ctx context.Context) {
	for ctx.Err() == nil {
		next, found := f.first()
		if !found {
			select {
			case <-f.queued:
			case <-ctx.Done():
			}
			continue
		}
		if shape, reshaped := f.wire.current(); !awaitTime(ctx, next.sent.Add(shape.delay), reshaped) {
			continue
		}
		if next.data == nil {
			return
		}
		if _, err := f.to.Write(next.data); err != nil {
			return
		}
		f.pop()
	}
}

// awaitTime reports whether a time came before ctx ended or interrupt closed.
func awaitTime(ctx context.Context, at time.Time, interrupt <-chan struct{}) bool {
	left := time.Until(at)
	if left <= 0 {
		return true
	}
	select {
	case <-time.After(left):
		return true
	case <-interrupt:
	case <-ctx.Done():
	}
	return false
}

func (f *flight) push(c chunk) (inFlight int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.chunks, f.size = append(f.chunks, c), f.size+len(c.data)
	nudge(f.queued)
	return f.size
}

func (f *flight) first() (_ chunk, found bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.chunks) == 0 {
		return chunk{}, false
	}
	return f.chunks[0], true
}

func (f *flight) pop() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.size -= len(f.chunks[0].data)
	f.chunks[0], f.chunks = chunk{}, f.chunks[1:]
	nudge(f.delivered)
}

func (f *flight) inFlight() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.size
}
