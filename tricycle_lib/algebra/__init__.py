"""GF(2) linear algebra, finite Abelian groups and their group algebras."""
