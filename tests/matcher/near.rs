//! Tests on one payload, which `burs` decides beforehand for the payloads near zero.

use selgen::runtime::label::Quick;
use selgen::{Engine, Matcher, Payload, Spec, Tree};

fn rules(matcher: &Matcher, text: &str) -> Vec<usize> {
    let tree = Tree::parse(matcher.spec(), text).unwrap();
    matcher.selector().select(&tree, Tree::ROOT).unwrap().steps().map(|step| step.rule().index()).collect()
}

#[test]
fn the_parent_of_a_near_payload_is_labelled_by_look_ups_alone() {
    let text = "op K/0 U/1\nr -> K\nr -> U(r) cost 2\nr -> U(c:K) when c * c == 25 or multiple(c, 4096) cost 1";
    let plan = Spec::parse("s", text).unwrap().plan(Engine::Burs).unwrap();
    let automaton = plan.tables.as_ref().unwrap().automaton();
    let [five, zero, six, far] = [-5, 0, 6, 4096].map(|value| {
        let leaf: u16 = automaton.label(0, &[], || Payload::Int(value)).unwrap();
        automaton.label(1, &[leaf], || Payload::None)
    });
    assert!(five.is_some() && five == zero && six.is_some() && six != five && far.is_none());
}

#[test]
fn covers_and_ties_are_those_of_dp_on_both_sides_of_the_edge() {
    let text = "op K/0 U/1 B/2\nr -> K cost 1\nr -> U(r) cost 2\nr -> B(r, r) cost 2\n\
        r -> B(r, c:K) when popcount(c & 511) == 8 or symbol(c) cost 1\n\
        r -> B(r, c:K) when multiple(c, 4096) and c * c > 0 cost 1\n\
        r -> B(a:K, b:K) when a & 3 == 0 and b & 1 == 1 and a != b cost 1\n\
        r -> B(U(c:K), r) when not (c & 128 == 0) and c < 1000 cost 3\n\
        r -> u:U(r) when u % 3 == 0 cost 1";
    let spec = Spec::parse("s", text).unwrap();
    let [dp, burs] = [Engine::Dp, Engine::Burs].map(|engine| spec.matcher(engine).unwrap());
    let integers = [i64::MIN, -4096, -130, -129, -128, -127, -2, 0, 1, 4, 128, 254, 255, 256, 257, 510, 4096, i64::MAX];
    let payloads: Vec<String> = integers.iter().map(|it| format!("[{it}]")).chain(["[x]".into(), "".into()]).collect();
    let mut used = [false; 8];
    for (a, b) in payloads.iter().flat_map(|a| payloads.iter().map(move |b| (a, b))) {
        for tree in [format!("B(K{a}, K{b})"), format!("B(U{b}(K{a}), K{b})")] {
            assert_eq!(rules(&burs, &tree), rules(&dp, &tree), "{tree}");
            rules(&burs, &tree).into_iter().for_each(|rule| used[rule] = true);
        }
    }
    assert_eq!(used, [true; 8]);
}

#[test]
fn a_spec_keeps_its_automaton_if_deciding_would_make_the_tables_too_large() {
    let mut text = "op K/0 W/5\nr -> W(k, k, k, k, k) cost 100\nk -> K\n".to_owned();
    for (position, k) in (0..5).flat_map(|position| (0..18).map(move |k| (position, k))) {
        let mut children = ["k"; 5];
        children[position] = "c:K";
        text += &format!("r -> W({}) when c * c == {} cost {k}\n", children.join(", "), k * k);
    }
    let matcher = Spec::parse("s", &text).unwrap().matcher(Engine::Auto).unwrap();
    assert_eq!(matcher.engine(), Engine::Burs);
    assert!(rules(&matcher, "W(K[50], K[9], K[-3], K[300], K[4])").contains(&(2 + 2 * 18 + 3)));
}
