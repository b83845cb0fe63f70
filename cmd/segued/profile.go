//go:build profile

package main

import (
	"fmt"
	"io"
	"log"
	"net"
	"runtime"
	"runtime/pprof"
)

// A segued built with the tag "profile" gives test/bench its profiles, on an abstract
// socket of its network namespace. Anyone there may connect, so no release has the tag.
func init() {
	listener, err := net.Listen("unix", "@segued-profile")
	if err != nil {
		log.Fatal(err)
	}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				log.Fatal(err)
			}
			if err := writeProfile(conn); err != nil {
				log.Print(err)
			}
			conn.Close()
		}
	}()
}

// writeProfile answers the line "heap" at once, and "cpu" when the client stops writing.
func writeProfile(conn net.Conn) error {
	var kind string
	if _, err := fmt.Fscanln(conn, &kind); err != nil {
		return err
	}
	if kind == "heap" {
		runtime.GC()
		return pprof.WriteHeapProfile(conn)
	}
	if err := pprof.StartCPUProfile(conn); err != nil {
		return err
	}
	defer pprof.StopCPUProfile()
	_, err := io.Copy(io.Discard, conn)
	return err
}
