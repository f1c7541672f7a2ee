fn main() {
    selgen::build("ssa.md");
}
