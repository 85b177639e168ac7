package service

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestBadLinesAreRefused(t *testing.T) {
	for line, want := range map[string]string{
		`lock`:                         "one JSON object",
		`[]`:                           "one JSON object",
		`{"op":"lock","limt":2}`:       "limt",
		`{"limit":1.5}`:                "limit",
		`{"mode":-1}`:                  "mode",
		`{"value_base64":"*"}`:         "base64",
		`{"op":"read"}{"op":"read"}`:   "one request a line",
		`{"timeout":-1}`:               "negative",
		"{\"value\":\"\xff\"}":         "not UTF-8",
		`{"path":"","path_base64":""}`: "give one",
	} {
		if err := parse([]byte(line)).err; err == nil || !strings.Contains(err.Error(), want) || codeOf(err) != "invalid" {
			t.Errorf("%q gave %v, want %q", line, err, want)
		}
	}
}

func TestAnEmptyValueIsAValue(t *testing.T) {
	for line, present := range map[string]bool{`{"value":""}`: true, `{"value_base64":""}`: true, `{"value":null}`: false} {
		if got := parse([]byte(line)).value(); (got != nil) != present {
			t.Errorf("%s gave %#v", line, got)
		}
	}
}

func TestPathsAreTheProgramsOwn(t *testing.T) {
	for line, want := range map[string]string{
		`{"path":"/dev/fd/3"}`:        "/proc/7/fd/3",
		`{"path":"/proc/self/cwd/a"}`: "/proc/7/cwd/a",
		`{"path_base64":"/w=="}`:      "\xff",
		`{"path":"\udcff"}`:           "",
		`{}`:                          "",
	} {
		if got, err := parse([]byte(line)).path(7); got != want || (err != nil) != (want == "") {
			t.Errorf("%s gave %q, %v", line, got, err)
		}
	}
}

// Whatever the line, a refusal is one line of JSON.
func FuzzParse(f *testing.F) {
	f.Add([]byte(`{"op":"lock","path":"a","permits":[1,"b",null,{}],"timeout":1e308,"weight":2,"shared":true}`))
	f.Add([]byte("{\"\\n\x1b\":0}"))
	f.Fuzz(func(t *testing.T, line []byte) {
		m := parse(line)
		m.ctx = t.Context()
		_, cancel := m.patience()
		defer cancel()
		_, badPath := m.path(1)
		_, badOption := m.lockOptions()
		for _, err := range []error{m.err, badPath, badOption} {
			if err == nil {
				continue
			}
			answer := failureLine(err)
			if !json.Valid([]byte(answer)) || strings.Count(answer, "\n") != 1 || codeOf(err) != "invalid" {
				t.Errorf("%q was answered with %q", line, answer)
			}
		}
	})
}
