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

struct Federate(Box<dyn Rti>, Vec<Callback>);

impl Federation {
    fn try_join(&self, name: &str) -> hla::Result<Federate> {
        let mut fom = Fom::default();
        fom.add("Thing", "a", Encoding::INTEGER);
        fom.add("Thing", "b", Encoding::INTEGER);
        fom.add("Thing.Special", "c", Encoding::INTEGER);
        let (mut rti, mut joining) = ((self.connect)(), Joining::new(&self.name, name, &fom));
        joining.has_integer_time = self.has_integer_time;
        rti.join(&joining).map(|()| Federate(rti, Vec::new()))
    }

    /// Two federates that are regulating and constrained. The first owns `one`, and the second knows it.
    fn pair(&self, lookahead: LogicalTime) -> [Federate; 2] {
        let mut pair = ["first", "second"].map(|name| self.try_join(name).unwrap());
        // An RTI may need the other federates to be in a call.
        std::thread::scope(|scope| {
            for federate in &mut pair {
                scope.spawn(move || {
                    federate.0.enable_constraint().unwrap();
                    federate.0.enable_regulation(lookahead).unwrap();
                    federate.quiet();
                });
            }
        });
        pair[1].0.subscribe("Thing", &["a"]).unwrap();
        pair[1].quiet();
        pair[0].0.publish("Thing.Special", &["a", "b"]).unwrap();
        pair[0].0.register("Thing.Special", "one").unwrap();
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
    fn next(&mut self) -> Callback {
        let started = Instant::now();
        while self.1.is_empty() {
            assert!(started.elapsed().as_secs() < 10, "no callback comes");
            self.1
                .extend(self.0.callback(Duration::from_millis(50)).unwrap());
        }
        self.1.remove(0)
    }

    /// Whether no callback comes for a while.
    fn quiet(&mut self) -> bool {
        (0..4).for_each(|_| {
            self.1
                .extend(self.0.callback(Duration::from_millis(25)).unwrap())
        });
        self.1.is_empty()
    }

    fn send(
        &mut self,
        attribute: &str,
        value: u8,
        time: Option<LogicalTime>,
    ) -> hla::Result<Callback> {
        let update = Update::new("one", attribute, vec![value], time);
        self.0.update(&update).map(|()| Callback::Reflected(update))
    }
}

fn updates_come_in_the_order_of_their_stamps(federation: Federation) {
    let [mut first, mut second] = federation.pair(Float(1.0));
    let [late, early, _unsubscribed] = [("a", 3.0), ("a", 2.0), ("b", 2.0)]
        .map(|(name, time)| first.send(name, 7, Some(Float(time))).unwrap());
    first.0.request(Time, Float(4.5)).unwrap();
    second.0.request(Time, Float(4.0)).unwrap();
    first.quiet();
    assert_eq!(
        [second.next(), second.next(), second.next()],
        [early, late, Callback::Granted(Float(4.0))]
    );
    assert_eq!(first.next(), Callback::Granted(Float(4.5)));
}

fn a_next_message_request_is_granted_at_the_first_update(federation: Federation) {
    let [mut first, mut second] = federation.pair(Float(1.0));
    let [early, _late] = [2.0, 3.0].map(|time| first.send("a", 7, Some(Float(time))).unwrap());
    first.0.request(Time, Float(9.0)).unwrap();
    second.0.request(NextMessage, Float(8.0)).unwrap();
    first.quiet();
    assert_eq!(
        [second.next(), second.next()],
        [early, Callback::Granted(Float(2.0))]
    );
}

fn no_time_is_granted_at_which_an_update_could_still_come(federation: Federation) {
    let [mut first, mut second] = federation.pair(Float(1.0));
    second.0.request(Time, Float(1.0)).unwrap();
    assert!(second.quiet());
    let update = first.send("a", 7, Some(Float(1.0))).unwrap();
    first.0.disable_regulation().unwrap();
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
    first.0.request(Time, Float(0.5)).unwrap();
    assert_eq!(first.next(), Callback::Granted(Float(0.5)));
    assert!(
        first.0.request(Time, Float(0.25)).is_err(),
        "a request for the past"
    );
    first.0.request(Time, Float(5.0)).unwrap();
    assert!(
        first.0.request(Time, Float(6.0)).is_err(),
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
    first.0.request(Time, Integer(1 << 61)).unwrap();
    second.0.request(NextMessage, Integer(1 << 61)).unwrap();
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
    first.0.register_point("go").unwrap();
    assert_eq!(first.next(), Callback::Announced("go".into()));
    let mut second = federation.try_join("second").unwrap();
    assert_eq!(second.next(), Callback::Announced("go".into()));
    second.0.register_point("go").unwrap();
    first.0.achieve_point("go").unwrap();
    assert!(first.quiet());
    second.0.achieve_point("go").unwrap();
    assert_eq!(
        [second.next(), first.next()],
        [(); 2].map(|()| Callback::Synchronized("go".into()))
    );
}

fn wrong_and_taken_names_are_refused(federation: Federation) {
    let [_first, mut second] = federation.pair(Float(1.0));
    second.0.publish("Thing", &["a"]).unwrap();
    for (result, words) in [
        (
            federation.try_join("first").map(drop),
            "the federate name `first` is already taken",
        ),
        (
            second.0.register("Thing", "one"),
            "the object name `one` is already taken",
        ),
        (second.0.subscribe("Think", &["a"]), "has no class `Think`"),
        (second.0.subscribe("Thing", &["c"]), "has no attribute `c`"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

fn a_federate_that_is_dropped_holds_up_nobody(federation: Federation) {
    let [first, mut second] = federation.pair(Float(1.0));
    second.0.request(Time, Float(100.0)).unwrap();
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
                super::$test(super::Federation { name: "test".into(), connect: Box::new(move || rti.connect()), has_integer_time: false });
            })*
        }

        mod real {
            $(#[test]
            #[ignore = "needs an RTI"]
            fn $test() {
                let address = std::env::var("RTI_ADDRESS").expect("RTI_ADDRESS is set");
                let name = format!("test{}{}", std::process::id(), stringify!($test));
                super::$test(super::Federation { name, connect: Box::new(move || hla::connect(&address).unwrap()), has_integer_time: false });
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
