"""Operations on one signal that know nothing of peak shapes."""
