fn main() {
    selgen::build("toy.md");
}
