"""Material constants, life curves, the library and the constitutive models."""
