"""Dense linear algebra for basis builders."""
