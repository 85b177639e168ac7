// Package sys has the small wrappers that system calls need everywhere: repeating an
// interrupted call, copying a descriptor, and polling for what the kernel offers no
// wait for.
package sys
