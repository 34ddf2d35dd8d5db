//! The `nth` condition.

use serde_json::json;

use crate::rules::{refused, tool, unanswered};

#[test]
fn only_the_nth_call_that_meets_the_conditions_is_taken() {
    let t = tool(json!([{ "args": "push *", "nth": 2, "stdout": "X", "times": 1 }, { "stdout": "." }]));
    t.bash("tool push a; tool pull; tool push b; tool push c; cmdshim verify").success().stdout("..X.");
}

#[test]
fn a_call_counts_even_if_an_earlier_rule_takes_it() {
    let t = tool(
        json!([{ "nth": 2, "stdout": "2" }, { "args": "x", "stdout": "x" }, { "nth": 4, "stdout": "4" }, { "stdout": "." }]),
    );
    t.bash("tool x; tool; tool; tool; tool").success().stdout("x2.4.");
}

#[test]
fn parallel_calls_are_counted_exactly() {
    let t = tool(json!([{ "nth": 7, "name": "7" }, { "nth": 23, "name": "23" }, { "name": "other" }]));
    t.bash("for _ in $(seq 40); do tool & done; wait").success();
    let special: Vec<_> = t.log().into_iter().filter(|call| call["rule"] != "other").collect();
    let special: Vec<_> = special.iter().map(|call| json!([call["seq"], call["rule"]])).collect();
    assert_eq!(special, [json!([7, "7"]), json!([23, "23"])]);
}

#[test]
fn it_goes_in_front_of_a_sequence_without_using_up_a_response() {
    let t = tool(json!({ "push": ["a", "b", "c"] }));
    t.bash("tool push; cmdshim stub tool push --nth 2 --stdout X; tool push; tool push; tool push")
        .stdout("abXc");
}

#[test]
fn reset_starts_the_count_again_and_a_load_does_not() {
    let t =
        tool(json!([{ "nth": 2, "stdout": "X" }, { "stdout": "{{ state | length }}", "template": true }]));
    t.bash("tool; cmdshim reset; tool; cmdshim stub tool other --nth 1; tool; tool").success().stdout("00X0");
}

#[test]
fn a_call_that_it_passes_on_still_needs_a_rule() {
    unanswered(&tool(json!([{ "nth": 2 }])), "tool", "takes only call 2");
    refused(json!({ "nth": 0 }), "counted from 1");
}
