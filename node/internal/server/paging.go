package server

import (
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/p2p"
)

const (
	defaultPageSize = 50
	maxPageSize     = 200
	// maxSnapshots bounds what readers can make a node remember of one list. For the fullest mempool it is 16 MiB.
	maxSnapshots = 32
)

func queryNumber(r *http.Request, name string, fallback, least, most uint64) (uint64, error) {
	text := r.URL.Query().Get(name)
	if text == "" {
		return fallback, nil
	}
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil || n < least || n > most {
		return 0, refusal(api.CodeBadRequest, "", "%s is %.40q, and must be a whole number from %d to %d", name, text, least, most)
	}
	return n, nil
}

func pageSize(r *http.Request) (int, error) {
	size, err := queryNumber(r, "limit", defaultPageSize, 1, maxPageSize)
	return int(size), err
}

// cursor is a place in one version of a list. Its text is VERSION.OFFSET. With an
// offset alone, or with no cursor, the version is whichever is current.
type cursor struct {
	version string
	offset  uint64
}

func readCursor(r *http.Request) (cursor, error) {
	text := r.URL.Query().Get("from")
	version, digits, versioned := strings.Cut(text, ".")
	if !versioned {
		offset, err := queryNumber(r, "from", 0, 0, math.MaxUint64)
		return cursor{offset: offset}, err
	}
	offset, err := strconv.ParseUint(digits, 10, 64)
	if err != nil || version == "" {
		return cursor{}, badCursor(r)
	}
	return cursor{version, offset}, nil
}

func badCursor(r *http.Request) error {
	return refusal(api.CodeBadRequest, "Pass the `next` of the page before, unchanged.", "from is %.100q, which is no place in this list", r.URL.Query().Get("from"))
}

// pageAt shows the page of all that starts at a cursor. It leaves out an item
// for which show returns [chain.ErrNotFound], because that has left the list since.
func pageAt[Source, Item any](r *http.Request, all []Source, at cursor, show func(Source) (Item, error)) (api.Page[Item], error) {
	page := api.Page[Item]{Items: []Item{}}
	size, err := pageSize(r)
	if err != nil {
		return page, err
	}
	next := int(min(at.offset, uint64(len(all))))
	for ; next < len(all) && len(page.Items) < size; next++ {
		if item, err := show(all[next]); err == nil {
			page.Items = append(page.Items, item)
		} else if !errors.Is(err, chain.ErrNotFound) {
			return page, err
		}
	}
	if next < len(all) {
		page.Next = fmt.Sprint(at.version, ".", next)
	}
	return page, nil
}

// changingLists holds the snapshots of each list whose items come, go and change places.
type changingLists struct {
	mempool  snapshots[chain.Hash]
	branches snapshots[chain.Branch]
	peers    snapshots[p2p.Peer]
	bans     snapshots[p2p.Ban]
}

// snapshots remembers a changing list as it stood when readers took their first
// pages. Their later pages come from the same snapshot, so an item that stays in
// the list cannot slip from a later page to an earlier one and be missed.
type snapshots[Source any] struct {
	mu     sync.Mutex
	taken  []snapshot[Source] // oldest first
	latest int64              // the last version given out
}

type snapshot[Source any] struct {
	version int64 // when it was taken, in nanoseconds, so that a restarted node does not reuse it
	items   []Source
}

// pageOf shows a page of a changing list, whose present state current returns.
func pageOf[Source, Item any](
	r *http.Request, list *snapshots[Source], current func() ([]Source, error), show func(Source) (Item, error),
) (page api.Page[Item], err error) {
	at, err := readCursor(r)
	if err != nil {
		return page, err
	}
	var read snapshot[Source]
	var remembered bool
	if at.version != "" {
		version, err := strconv.ParseInt(at.version, 36, 64)
		if err != nil {
			return page, badCursor(r)
		}
		// A forgotten snapshot is replaced by a later one, read from its start. That repeats items, but skips none.
		if read, remembered = list.find(version); read.version != version {
			at.offset = 0
		}
	}
	if !remembered {
		read.version = list.nextVersion()
		if read.items, err = current(); err != nil {
			return page, err
		}
	}
	at.version = strconv.FormatInt(read.version, 36)
	if page, err = pageAt(r, read.items, at, show); page.Next != "" && !remembered {
		list.remember(read)
	}
	return page, err
}

// find returns the snapshot with a version, or else the latest one if that is later.
func (s *snapshots[Source]) find(version int64) (_ snapshot[Source], found bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i := slices.IndexFunc(s.taken, func(t snapshot[Source]) bool { return t.version == version }); i >= 0 {
		return s.taken[i], true
	}
	if last := len(s.taken) - 1; last >= 0 && s.taken[last].version > version {
		return s.taken[last], true
	}
	return snapshot[Source]{}, false
}

func (s *snapshots[Source]) nextVersion() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.latest = max(s.latest+1, time.Now().UnixNano())
	return s.latest
}

func (s *snapshots[Source]) remember(taken snapshot[Source]) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.taken = append(s.taken, taken); len(s.taken) > maxSnapshots {
		s.taken = slices.Delete(s.taken, 0, 1)
	}
}

// always adapts a list that cannot fail to pageOf.
func always[Source any](list func() []Source) func() ([]Source, error) {
	return func() ([]Source, error) { return list(), nil }
}
