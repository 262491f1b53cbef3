package compare

import (
	"github.com/klauspost/compress/zstd"

	"github.com/agnode/agnode/codec"
	"github.com/agnode/agnode/codec/ans"
	"github.com/agnode/agnode/codec/oscr"
	"github.com/agnode/agnode/codec/parametric"
	"github.com/agnode/agnode/codec/superagnentropy"
	"github.com/agnode/agnode/codec/transform"
)

// A coder is one row of compare. Its decode is told the size only as a limit.
type coder struct {
	name      string
	limit     int // in bytes
	limitHint string
	needsData bool
	encode    func(data []byte, p *prediction) ([]byte, error)
	decode    func(encoded []byte, limit int) ([]byte, error)
}

func coders(maxMasks int) []coder {
	return []coder{
		wholeCoder("agnentropic", maxMasks, false),
		{
			name: "agnentropic-framed", limit: MaxBytes,
			encode: func(data []byte, _ *prediction) ([]byte, error) { return codec.EncodeFramed(data), nil },
			decode: codec.DecodeFramed,
		},
		wholeCoder("agnentropic-surround", maxMasks, true),
		{name: "superagnentropic", limit: maxMasks, limitHint: "--max-masks raises it", encode: encodeSuper, decode: decodeSuper},
		{
			name: "ans-tabled", limit: MaxBytes,
			encode: func(data []byte, _ *prediction) ([]byte, error) { return ans.Encode(data, ans.Options{}) },
			decode: func(encoded []byte, limit int) ([]byte, error) { return ans.Decode(encoded, 0, limit) },
		},
		{name: "ans-adaptive", limit: 32 << 20, encode: encodeAdaptively, decode: parametric.Decode},
		{
			name: "oscr", limit: oscr.MaxBytes,
			encode: func(data []byte, _ *prediction) ([]byte, error) { return oscr.Encode(data) },
			decode: func(encoded []byte, _ int) ([]byte, error) { return oscr.Decode(encoded) },
		},
		{name: "zstd", limit: MaxBytes, encode: encodeZstd, decode: decodeZstd},
	}
}

// wholeCoder makes one code, in Agnentro File's format, of the bytes or of their surround codes.
func wholeCoder(name string, maxMasks int, surround bool) coder {
	const span = 256
	convert := func(masks []uint32, direction func(transform.Transform, []uint32) error) error {
		t, err := transform.NewSurround(span)
		if err != nil || !surround {
			return err
		}
		return direction(t, masks)
	}
	return coder{
		name: name, limit: maxMasks, limitHint: "--max-masks raises it", needsData: true,
		encode: func(data []byte, _ *prediction) ([]byte, error) {
			masks := convertEach[uint32](data)
			if err := convert(masks, transform.Transform.Apply); err != nil {
				return nil, err
			}
			return codec.EncodeFile(codec.File{Masks: masks, Span: span}, codec.FileOptions{Limit: maxMasks})
		},
		decode: func(encoded []byte, limit int) ([]byte, error) {
			file, err := codec.DecodeFile(encoded, codec.FileOptions{Limit: limit})
			if err == nil {
				err = convert(file.Masks, transform.Transform.Invert)
			}
			return convertEach[byte](file.Masks), err
		},
	}
}

func encodeSuper(data []byte, _ *prediction) ([]byte, error) {
	code, err := superagnentropy.Encode(convertEach[uint32](data))
	return code.Bytes, err
}

func decodeSuper(encoded []byte, limit int) ([]byte, error) {
	masks, err := superagnentropy.Decode(encoded, limit)
	return convertEach[byte](masks), err
}

func convertEach[To, From byte | uint32](from []From) []To {
	to := make([]To, len(from))
	for i, v := range from {
		to[i] = To(v)
	}
	return to
}

func encodeAdaptively(data []byte, p *prediction) ([]byte, error) {
	model := parametric.Model{Noise: 0.001, ByteContext: true}
	fitter, err := parametric.NewFitter(model, 32)
	if err != nil {
		return nil, err
	}
	if _, err := fitter.Write(data); err != nil {
		return nil, err
	}
	p.Rate, p.PredictedBits = fitter.Curve().Best()
	return parametric.Encode(data, model, p.Rate)
}

// encodeZstd leaves out the checksum, as the other coders have none.
func encodeZstd(data []byte, _ *prediction) ([]byte, error) {
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderCRC(false), zstd.WithEncoderConcurrency(1), zstd.WithZeroFrames(true))
	if err != nil {
		return nil, err
	}
	return encoder.EncodeAll(data, nil), encoder.Close()
}

func decodeZstd(encoded []byte, _ int) ([]byte, error) {
	decoder, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1))
	if err != nil {
		return nil, err
	}
	defer decoder.Close()
	return decoder.DecodeAll(encoded, nil)
}
