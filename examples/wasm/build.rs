fn main() {
    selgen::build("x86.md");
}
