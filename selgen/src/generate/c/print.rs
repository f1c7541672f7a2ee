//! `$_print_tree`, which prints a client's tree for `selgen explain`. It is compiled only on request, since it needs
//! `stdio.h` and accessors that matching may not.

use super::context::Context;
use super::syntax::string;
use crate::generate::writer::Writer;
use crate::grammar::AttributeId;
use crate::matcher::tree::operator_text;

pub fn write(out: &mut Writer, cx: &Context<'_>) {
    for line in include_str!("text/print.c").lines() {
        match line {
            "@NAMES@" => {
                let names = cx.grammar.operators.iter().map(|operator| string(&operator_text(&operator.name)));
                let head: String = format!("static const char *const {}_sg_texts[] = {{0,", cx.prefix);
                out.list(&head, names, "};");
            }
            "@ATTRIBUTES@" => cx.grammar.attributes.ids().for_each(|id| attribute(out, cx, id)),
            _ => out.line(cx.expand(line)),
        }
    }
}

fn attribute(out: &mut Writer, cx: &Context<'_>, id: AttributeId) {
    let (p, name, variants) = (cx.prefix, &cx.attributes[id], cx.grammar.variants(id).unwrap_or_default());
    let carriers = cx.grammar.operators.entries().filter(|(_, operator)| operator.attributes.contains(&id));
    let carriers: Vec<String> = carriers.map(|(op, _)| format!("{p}_sg_at == {}", op.index() + 1)).collect();
    out.line(format!("#if defined(ATTRIBUTE_{name}) || defined(HAS_ATTRIBUTE_{name})"));
    out.line(format!("    if (({})", carriers.join(" || ")));
    cx.text(out, &format!("#ifdef HAS_ATTRIBUTE_{name}\n        && (HAS_ATTRIBUTE_{name}($p))\n#endif\n    ) {{"));
    let names = std::iter::once(&cx.grammar.attributes[id].name).chain(variants).map(|name| string(name));
    out.list(&format!("        static const char *const {p}_sg_names[] = {{"), names, "};");
    let arguments: String = format!("$lead, $names, {}, (int64_t)(ATTRIBUTE_{name}($p))", variants.len());
    cx.text(out, &format!("        $lead = $print_attribute({arguments}, $out);\n    }}\n#endif"));
}
