pub fn panic_if_poisoned(_: &[crate::astro::ElementSet]) {}
