package stream

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
)

// Errors of stored checkpoints.
var (
	ErrDamaged = errors.New("damaged")
	ErrTooNew  = errors.New("written by a newer crmon")
)

// A manifest is the one message that makes a checkpoint exist: the magic, a
// 2-byte version, JSON, and the CRC-32C of all that. Numbers are big-endian. New
// JSON fields that an older crmon may ignore need no new version.
//
// Version 1 lists the chunks itself. Version 2 leaves that to an index, and is
// written when there are parts, or more chunks than one message can list.
const (
	manifestMagic   = "crmon-checkpoint"
	manifestVersion = 2
)

type manifest struct {
	Writer     string `json:"writer"`
	Head       blob   `json:"head"`
	FirstChunk int64  `json:"first_chunk"`
	Chunks     []blob `json:"chunks"`
	Index      *blob  `json:"index,omitempty"`
}

// index is what a manifest may have no room for. It is stored as JSON.
type index struct {
	Chunks  []blob   `json:"chunks"`
	Pages   []blob   `json:"pages"`   // each a JSON list of parts
	Parent  uint64   `json:"parent"`  // the manifest that this checkpoint descends from, or 0
	Garbage []uint64 `json:"garbage"` // messages of parts that are still to be removed
}

func (m manifest) encode() []byte {
	version := uint16(1)
	if m.Index != nil {
		version = manifestVersion
	}
	body, _ := json.Marshal(m) // nothing in it can fail
	b := append(binary.BigEndian.AppendUint16([]byte(manifestMagic), version), body...)
	return binary.BigEndian.AppendUint32(b, crc32.Checksum(b, castagnoli))
}

func decodeManifest(data []byte) (m manifest, err error) {
	const header = len(manifestMagic) + 2
	end := len(data) - 4
	if end < header || !bytes.HasPrefix(data, []byte(manifestMagic)) ||
		binary.BigEndian.Uint32(data[end:]) != crc32.Checksum(data[:end], castagnoli) {
		return m, fmt.Errorf("its manifest is %w", ErrDamaged)
	}
	if version := binary.BigEndian.Uint16(data[header-2:]); version > manifestVersion {
		return m, fmt.Errorf("it has format %d, %w", version, ErrTooNew)
	}
	if err := json.Unmarshal(data[header:end], &m); err != nil {
		return m, fmt.Errorf("its manifest is %w: %w", ErrDamaged, err)
	}
	return m, nil
}
