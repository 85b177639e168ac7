//go:build !amd64

package crc

func copyBlock(dst, src *[block]byte, sum uint32, _ int) uint32 {
	return copyThenSum(dst[:], src[:], sum)
}
