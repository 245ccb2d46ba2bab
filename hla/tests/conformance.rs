//! What a federate can rely on, from either implementation. For a real RTI, start it, and run
//! `RTI_HOME=... RTI_ADDRESS=... cargo test -p mecsyco-hla --features rti -- --include-ignored`.

use std::time::{Duration, Instant};

use hla::Advance::{NextMessage, Time};
use hla::LogicalTime::{Float, Integer};
use hla::{Callback, Embedded, Encoding, Fom, Joining, LogicalTime, Rti, Update};

struct Federation {
    name: String,
    connect: Box<dyn Fn() -> Box<dyn Rti>>,
    has_integer_time: bool,
}

struct Federate {
    rti: Box<dyn Rti>,
    /// The callbacks that have come and have not been looked at.
    callbacks: Vec<Callback>,
}

impl Federation {
    fn try_join(&self, name: &str) -> hla::Result<Federate> {
        let mut fom = Fom::default();
        fom.add("Thing", "a", Encoding::INTEGER);
        fom.add("Thing", "b", Encoding::INTEGER);
        fom.add("Thing.Special", "c", Encoding::INTEGER);
        let mut joining = Joining::new(&self.name, name, &fom);
        joining.has_integer_time = self.has_integer_time;
        let mut rti = (self.connect)();
        rti.join(&joining)?;
        Ok(Federate {
            rti,
            callbacks: Vec::new(),
        })
    }

    /// Two federates that are regulating and constrained. The first owns `one`, and the second knows it.
    fn pair(&self, lookahead: LogicalTime) -> [Federate; 2] {
        let mut pair = ["first", "second"].map(|name| self.try_join(name).unwrap());
        // An RTI may need the other federates to be in a call.
        std::thread::scope(|scope| {
            for federate in &mut pair {
                scope.spawn(move || {
                    federate.rti.enable_constraint().unwrap();
                    federate.rti.enable_regulation(lookahead).unwrap();
                    federate.quiet();
                });
            }
        });
        pair[1].rti.subscribe("Thing", &["a"]).unwrap();
        pair[1].quiet();
        pair[0].rti.publish("Thing.Special", &["a", "b"]).unwrap();
        pair[0].rti.register("Thing.Special", "one").unwrap();
        pair[0].quiet();
        assert_eq!(
            pair[1].next(),
            Callback::Discovered {
                class: "Thing".into(),
                object: "one".into()
            }
        );
        pair
    }
}

impl Federate {
    fn poll(&mut self, timeout: Duration) {
        if let Some(callback) = self.rti.callback(timeout).unwrap() {
            self.callbacks.push(callback);
        }
    }

    fn next(&mut self) -> Callback {
        let started = Instant::now();
        while self.callbacks.is_empty() {
            assert!(started.elapsed().as_secs() < 10, "no callback comes");
            self.poll(Duration::from_millis(50));
        }
        self.callbacks.remove(0)
    }

    /// Lets the RTI work for a while, and says whether no callback came.
    fn quiet(&mut self) -> bool {
        for _ in 0..4 {
            self.poll(Duration::from_millis(25));
        }
        self.callbacks.is_empty()
    }

    /// Sends an update, and returns the callback that a subscriber should get.
    fn send(
        &mut self,
        attribute: &str,
        value: u8,
        time: Option<LogicalTime>,
    ) -> hla::Result<Callback> {
        let update = Update::new("one", attribute, vec![value], time);
        self.rti.update(&update)?;
        Ok(Callback::Reflected(update))
    }
}

fn updates_come_in_the_order_of_their_stamps(federation: Federation) {
    let [mut first, mut second] = federation.pair(Float(1.0));
    let late = first.send("a", 7, Some(Float(3.0))).unwrap();
    let early = first.send("a", 7, Some(Float(2.0))).unwrap();
    // The second federate has not subscribed to this one.
    first.send("b", 7, Some(Float(2.0))).unwrap();
    first.rti.request(Time, Float(4.5)).unwrap();
    second.rti.request(Time, Float(4.0)).unwrap();
    first.quiet();
    assert_eq!(
        [second.next(), second.next(), second.next()],
        [early, late, Callback::Granted(Float(4.0))]
    );
    assert_eq!(first.next(), Callback::Granted(Float(4.5)));
}

fn a_next_message_request_is_granted_at_the_first_update(federation: Federation) {
    let [mut first, mut second] = federation.pair(Float(1.0));
    let early = first.send("a", 7, Some(Float(2.0))).unwrap();
    first.send("a", 7, Some(Float(3.0))).unwrap();
    first.rti.request(Time, Float(9.0)).unwrap();
    second.rti.request(NextMessage, Float(8.0)).unwrap();
    first.quiet();
    assert_eq!(
        [second.next(), second.next()],
        [early, Callback::Granted(Float(2.0))]
    );
}

fn no_time_is_granted_at_which_an_update_could_still_come(federation: Federation) {
    let [mut first, mut second] = federation.pair(Float(1.0));
    second.rti.request(Time, Float(1.0)).unwrap();
    assert!(second.quiet());
    let update = first.send("a", 7, Some(Float(1.0))).unwrap();
    first.rti.disable_regulation().unwrap();
    first.quiet();
    assert_eq!(
        [second.next(), second.next()],
        [update, Callback::Granted(Float(1.0))]
    );
}

fn the_rules_of_time_are_enforced(federation: Federation) {
    let [mut first, _second] = federation.pair(Float(1.0));
    assert!(
        first.send("a", 7, Some(Float(0.5))).is_err(),
        "a stamp inside the lookahead"
    );
    first.rti.request(Time, Float(0.5)).unwrap();
    assert_eq!(first.next(), Callback::Granted(Float(0.5)));
    assert!(
        first.rti.request(Time, Float(0.25)).is_err(),
        "a request for the past"
    );
    first.rti.request(Time, Float(5.0)).unwrap();
    assert!(
        first.rti.request(Time, Float(6.0)).is_err(),
        "a second request"
    );
}

fn integer_time_is_exact(federation: Federation) {
    let [mut first, mut second] = Federation {
        has_integer_time: true,
        ..federation
    }
    .pair(Integer(1));
    let time = Integer((1 << 60) + 1);
    let update = first.send("a", 7, Some(time)).unwrap();
    first.rti.request(Time, Integer(1 << 61)).unwrap();
    second.rti.request(NextMessage, Integer(1 << 61)).unwrap();
    first.quiet();
    assert_eq!(
        [second.next(), second.next()],
        [update, Callback::Granted(time)]
    );
}

fn an_update_without_a_stamp_comes_at_once(federation: Federation) {
    let [mut first, mut second] = federation.pair(Float(1.0));
    let update = first.send("a", 7, None).unwrap();
    first.quiet();
    assert_eq!(second.next(), update);
}

fn a_point_waits_for_all_and_is_announced_to_latecomers(federation: Federation) {
    let mut first = federation.try_join("first").unwrap();
    first.rti.register_point("go").unwrap();
    assert_eq!(first.next(), Callback::Announced("go".into()));
    let mut second = federation.try_join("second").unwrap();
    assert_eq!(second.next(), Callback::Announced("go".into()));
    second.rti.register_point("go").unwrap();
    first.rti.achieve_point("go").unwrap();
    assert!(first.quiet());
    second.rti.achieve_point("go").unwrap();
    assert_eq!(second.next(), Callback::Synchronized("go".into()));
    assert_eq!(first.next(), Callback::Synchronized("go".into()));
}

fn wrong_and_taken_names_are_refused(federation: Federation) {
    let [_first, mut second] = federation.pair(Float(1.0));
    second.rti.publish("Thing", &["a"]).unwrap();
    for (result, words) in [
        (
            federation.try_join("first").map(drop),
            "the federate name `first` is already taken",
        ),
        (
            second.rti.register("Thing", "one"),
            "the object name `one` is already taken",
        ),
        (
            second.rti.subscribe("Think", &["a"]),
            "has no class `Think`",
        ),
        (
            second.rti.subscribe("Thing", &["c"]),
            "has no attribute `c`",
        ),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

fn a_federate_that_is_dropped_holds_up_nobody(federation: Federation) {
    let [first, mut second] = federation.pair(Float(1.0));
    second.rti.request(Time, Float(100.0)).unwrap();
    drop(first);
    let callbacks = [second.next(), second.next()];
    assert!(
        callbacks.contains(&Callback::Removed("one".into()))
            && callbacks.contains(&Callback::Granted(Float(100.0)))
    );
}

macro_rules! suite {
    ($($test:ident),* $(,)?) => {
        mod embedded {
            $(#[test]
            fn $test() {
                let rti = super::Embedded::default();
                super::$test(super::Federation {
                    name: "test".into(),
                    connect: Box::new(move || rti.connect()),
                    has_integer_time: false,
                });
            })*
        }

        mod real {
            $(#[test]
            #[ignore = "needs an RTI"]
            fn $test() {
                let address = std::env::var("RTI_ADDRESS").expect("RTI_ADDRESS is set");
                let name = format!("test{}{}", std::process::id(), stringify!($test));
                super::$test(super::Federation {
                    name,
                    connect: Box::new(move || hla::connect(&address).unwrap()),
                    has_integer_time: false,
                });
            })*
        }
    };
}

suite![
    updates_come_in_the_order_of_their_stamps,
    a_next_message_request_is_granted_at_the_first_update,
    no_time_is_granted_at_which_an_update_could_still_come,
    the_rules_of_time_are_enforced,
    integer_time_is_exact,
    an_update_without_a_stamp_comes_at_once,
    a_point_waits_for_all_and_is_announced_to_latecomers,
    wrong_and_taken_names_are_refused,
    a_federate_that_is_dropped_holds_up_nobody,
];
